"""Download weather and climate indices into landing/. Private: `caudal fetch` is the way in."""
