# Tests every push and pull request, and publishes main to GitHub Pages.
# In the repository's settings, set Pages to deploy from GitHub Actions.
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v6
        with:
          fetch-depth: 0  # one check installs farmlib by cloning this checkout
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - uses: actions/setup-node@v6
        with:
          node-version: "24"
      - name: Install pandoc from its own release
        working-directory: ${{ runner.temp }}
        env:
          VERSION: 3.9.0.2
          SHA256: ce4ac48f48aa7eadc1f5dbdf3449a1739f188ecb8c5421c5adc070fe7479e567
        run: |
          curl --fail --location --retry 3 --output pandoc.deb \
            "https://github.com/jgm/pandoc/releases/download/$VERSION/pandoc-$VERSION-1-amd64.deb"
          echo "$SHA256  pandoc.deb" | sha256sum --check
          sudo dpkg --install pandoc.deb
      - run: bash .ci/run  # which leaves the site, with its editions, in _build/html
        env:
          PYODIDE_SOURCE: official  # for the site that is published; the tests use the kept files
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  publish:
    if: github.event_name == 'push'
    needs: test
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@v5
