"""Each chapter's answer keys and wrong models, in a module that has the chapter's name."""
