"""Test vectors as plain files, for flows without Python."""
