"""From a study to its cases: grid × table × samples, cut into chunks."""
