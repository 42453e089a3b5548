"""A problem's [parameters], and the values that are worked out from them. No text is ever run as code."""
