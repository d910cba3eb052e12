"""The book's content. The wheel has its keys, drawings and studies as the package farmbook."""
