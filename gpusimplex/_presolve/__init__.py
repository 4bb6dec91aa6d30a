"""Make an LP smaller before an engine sees it, and turn its answer into one of the whole LP."""
