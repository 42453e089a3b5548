"""What the user asks for, validated and in SI units; and the plain truss."""
