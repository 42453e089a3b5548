"""From problem files, design files and catalogues to the model, with every mistake named."""
