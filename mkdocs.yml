site_name: Reknit
strict: true
use_directory_urls: false
theme: {name: mkdocs, highlightjs: false, navigation_depth: 3}
hooks: [tools/site_hooks.py]
validation: {omitted_files: warn, anchors: warn, unrecognized_links: warn}
not_in_nav: /source/
