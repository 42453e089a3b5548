"""The default grammar, for plane and space trusses. `grammar.py` lists the rules, and applies one.

A rule only proposes. Whatever it makes, a mechanism or a crossing included, is left for the evaluation to refuse.
`merge` undoes `divide` and `split`, `rewire` and `fold` undo themselves, and `brace` and `unbrace` undo each other.
"""
