"""Colours. A hue always names a robot; nothing else is told by hue alone."""

# Okabe and Ito's colours for colour-blind readers, then two of Paul Tol's muted scheme.
ROBOTS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255")
UNASSIGNED = "#6b7785"
FAULT = "#b3261e"

INK = "#1f2933"
MUTED = "#616e7c"
OBSTACLE = "#9aa5b1"
RULE = "#dfe3e9"
FLOOR = "#f4f6f9"
