"""What every part of Wormway uses: errors, array types, limits, folders, text and the JIT."""
