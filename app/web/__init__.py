"""What is served beside the API: pages, downloads and health."""
