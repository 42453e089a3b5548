"""The Structural Analysis Format, in which analysis programs exchange their models as workbooks."""
