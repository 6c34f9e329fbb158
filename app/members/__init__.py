"""The records that an organization keeps."""
