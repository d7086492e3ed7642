# yaml-language-server: $schema=../schemas/scenario.json
# Every pair of 17 German cities has traffic, and no site can move. For `reknit hunt`.
version: 1
substrate:
  source: sndlib/nobel-germany
  defaults: {cuts_per_1000km_year: 2, mttr_h: 12}
demands: {scale: 1}
