"""The dual active-set method that bounds the nodes of a tree."""
