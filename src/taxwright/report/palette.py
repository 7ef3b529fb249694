"""The colors and dashes of every chart, in print and in the explorer.

A layer's color index picks from `PALETTE`. Each time round it, lines take the next of `DASHES`.
"""

# After Okabe and Ito: distinguishable with the common kinds of color blindness.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#8c510a")
GREY = "#777777"
DASHES = ("-", ":", "-.", "--")
