"""Stability of a plane truss out of its plane, as a rigidly jointed frame on its restraints."""
