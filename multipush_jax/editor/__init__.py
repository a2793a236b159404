"""`multipush edit`: a page on which a job is drawn, and the local server behind it."""
