"""The main member: one heteroscedastic adaptive ridge for each *slot*, or time of day.

At each slot the load is y = Xα + ε, and the noise ε has the variance exp(Zβ). A row of X and Z
holds what one origin knew. Start with `fitting`, which estimates α and β, and `fit`, which
forecasts with them. "The paper" and its equation numbers are those of Ho and Masuda
(arXiv:2402.13642).
"""
