"""The desk's pages. The server renders all of each, from the reports' own parts.

routes      the addresses
frame       what every page has around its content
assets      the style sheets and scripts
morning     the morning view
listing     its table of all series
timeline    a series' load beside its forecasts
zoomable    the chart that Plotly draws in the browser
days        the coming days' peaks and energy, and their chances of being peak days
load        a series' first view, over any span
issues      its views of one issue: values, changes, weather and explanation
records     its views of the past and the months ahead: accuracy, faults, models and outlook
adjusting   the list of adjustments, and the form with its preview

All that a reader chooses is in the address. So the scripts do one thing for a search, a zoom, a
preview and a new forecast alike: they fetch the page again, and change what differs.
"""
