"""Requirements as statements about the plant. Each returns its breaches, in words.

docs/campaigns.md is the reference.
"""
