"""PSS/E RAW files: converted by pypowsybl, completed with the fields that it drops."""
