graph [
  label "Three towns"
  Creator "written for these tests"
  node [
    id 0
    label "Zürich"
    Country "Switzerland"
    Longitude 8.55
    Latitude 47.37
  ]
  node [
    id 1
    label "Besançon"
    Longitude 6.02
    Latitude 47.24
  ]
  node [
    id 2
    label "Köln"
    Longitude 6.96
    Latitude 50.94
  ]
  edge [
    source 0
    target 1
    LinkSpeed "2.5"
    LinkSpeedUnits "G"
    LinkSpeedRaw 2500000000.0
  ]
  edge [
    source 1
    target 2
    LinkLabel "OC-12"
  ]
  edge [
    source 1
    target 2
    LinkSpeed "100"
    LinkSpeedUnits "M"
  ]
]
