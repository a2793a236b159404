"""`learned`: a decision process over pushes, its network, and the search that it guides."""
