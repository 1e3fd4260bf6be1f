"""The page and its JSON API. docs/page.md describes them."""
