"""From a history to forecasts. Each folder imports only from those before it in this list.

adaptive_ridge   the paper's estimator
members          all that can forecast, under one contract
ledger           what each member forecast and what came; weighing, revising and calibrating
forecasts        a day's predictive distribution, with its bounds, notes, paths and tables
engine, totals   the loop that fills ledgers and issues forecasts; sums of forecasts
training         what a training saves, and how a live forecast goes on from it
"""
