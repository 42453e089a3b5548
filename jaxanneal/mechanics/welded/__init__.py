"""Welded joints in the search, for every node at once: their layout, their gaps, and how much of them is used.

Arrays have the cases first, then the braces or pairs of a joint, and then the nodes.
"""
