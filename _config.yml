title: Planting Under Uncertainty
author: the farmlib authors
copyright: "2026"

# The repository's address, as https://github.com/OWNER/NAME. Once it is set, every chapter gets
# Binder and Colab buttons.
repository:
  url: ""
  branch: main

# The address of the published site, such as https://OWNER.github.io/NAME/. Once it is set, the links
# in a downloaded notebook lead there, however the reader got the file.
html:
  baseurl: ""

only_build_toc_files: true
exclude_patterns: [".*", ".*/**", "*.egg-info", README.md, book/slides, farmlib, tests, tools, venv]

execute:
  execute_notebooks: "off"  # tools/site runs them, side by side, and the extension adds the outputs

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

launch_buttons:
  binderhub_url: ""
  colab_url: ""

sphinx:
  extra_extensions: [sphinx-mathjax-offline]
  local_extensions: {farm_site: book/_ext}
  recursive_update: true
  config:
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_css_files: [farm.css]
    html_js_files: [anchors.js, answers.js, downloads.js]
    html_theme_options: {navbar_persistent: []}
    myst_heading_anchors: 3
    nb_code_prompt_hide: Hide the code for this figure
    nb_code_prompt_show: Show the code for this figure
    nb_ipywidgets_js: {}
    nb_merge_streams: true
