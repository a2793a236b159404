"""`learned`: a decision process over pushes, its networks, and the search that rolls them out."""
