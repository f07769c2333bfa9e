// Sets the blocks of content.json. Its strings are shown as they are, and never evaluated.
#let report = json("content.json")
#let (ink, muted, rule, faint) = (rgb("#1c2733"), rgb("#5b6875"), rgb("#aab3bc"), rgb("#e6eaee"))
#let (navy, wash, other) = (rgb("#004488"), rgb("#f2f5f8"), "#cfd4d9")
#let gap = 13pt
// A table of more rows than this may continue on the next page.
#let short = 14

#set document(title: report.title, author: if report.author == "" { () } else { report.author }, date: none)
#set text(font: ("Source Sans 3", "DejaVu Sans"), size: 9.5pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.58em, spacing: 0.9em)
#set page(
  paper: report.paper,
  margin: (x: 42pt, top: 44pt, bottom: 52pt),
  footer: context {
    set text(7.5pt, muted)
    grid(columns: (1fr, auto), gutter: 12pt, report.footer, counter(page).display("1 / 1", both: true))
  },
)
#show heading: set text(weight: 600)
#show heading.where(level: 1): set text(15pt, navy)
#show heading.where(level: 2): set text(10pt)
#show heading.where(level: 2): set block(above: gap, below: 6pt)

// A long word may break anywhere, or it would run into the next column.
#let words(string) = if string.len() < 22 { string } else {
  show regex("[^\s-]{22,}"): word => word.text.clusters().map(box).join()
  string
}
#let title(string) = if string != "" { heading(level: 2, outlined: false, words(string)) }
#let note(string) = if string != "" { block(above: 6pt, text(7.8pt, muted, words(string))) }
#let bar(share, colour) = box(width: share * 100%, height: 5.5pt, fill: rgb(colour), radius: 0.5pt)
#let part(body, breakable: false) = block(above: gap, below: gap, width: 100%, breakable: breakable, body)

#let paragraph(it) = if it.style == "note" { note(it.text) } else if it.style == "lead" {
  part(text(11pt, words(it.text)))
} else { block(above: 9pt, sticky: true, words(it.text)) }

#let bullets(it) = {
  let body = title(it.title) + list(spacing: 6.5pt, ..it.lines.map(words))
  if it.urgent {
    body = block(width: 100%, inset: 9pt, fill: rgb("#fdf4ec"), stroke: (left: 2pt + rgb("#ee7733")), body)
  }
  part(text(9pt, body), breakable: it.lines.len() > 6)
}

#let tiles(it) = part(grid(
  columns: (1fr,) * it.tiles.len(), gutter: 7pt, inset: 9pt, fill: wash,
  ..it.tiles.map(tile => stack(
    spacing: 7pt,
    text(8.5pt, muted, tile.label),
    text(if tile.value.len() > 12 { 13pt } else { 18pt }, navy, weight: 600, tile.value),
    text(8pt, muted, (tile.note, tile.second_note).filter(line => line != "").join(linebreak())),
  )),
))

#let pairs(rows) = {
  set text(8.5pt)
  for (name, value) in rows {
    block(spacing: 0pt, breakable: false, stroke: (bottom: 0.5pt + faint), inset: (y: 3.6pt), grid(
      columns: (if name.len() > 34 { 1.5fr } else { auto }, 1fr), gutter: 8pt, align: (left, right),
      text(muted, words(name)), words(value),
    ))
  }
}

#let cell(it) = {
  let body = words(it.text)
  if it.strong { body = text(weight: 600, body) }
  if "swatch" in it { body = box(circle(radius: 2.6pt, fill: rgb(it.swatch))) + h(4pt) + body }
  if "bar" in it {
    grid(columns: (1fr, 34pt), align: (left, right), bar(it.bar, it.at("fill", default: "#004488")), body)
  } else if "fill" in it { table.cell(fill: rgb(it.fill), body) } else { body }
}

#let figures(it) = part(breakable: it.rows.len() > short, {
  title(it.title)
  set text(if it.columns.len() > 10 { 7.8pt } else { 8.5pt })
  let stretches = it.columns.any(column => column.stretch)
  let last = it.columns.len() - 1
  let width(column) = if column.stretch or (not stretches and column.numeric) { 1fr } else { auto }
  table(
    columns: it.columns.map(width),
    align: it.columns.map(column => if column.numeric { right } else { left }),
    inset: (x, y) => (y: 3.6pt, left: if x == 0 { 0pt } else { 5pt }, right: if x == last { 1pt } else { 4pt }),
    stroke: (x, y) => (bottom: 0.5pt + if y == 0 { rule } else { faint }, top: if y == 1 { 0.5pt + rule }),
    table.header(..it.columns.map(column => align(bottom, text(muted, weight: 600, words(column.title))))),
    ..it.rows.flatten().map(cell),
  )
  note(it.note)
})

#let chart(it) = part({
  title(it.title)
  layout(room => image(bytes(it.svg), format: "svg", width: calc.min(room.width, 1.06pt * it.width), alt: it.title))
  if it.key.len() > 0 {
    set text(8pt)
    let entry((label, mark)) = box(box(image(bytes(mark), format: "svg", height: 7.5pt), baseline: 1pt) + h(2pt) + words(label))
    block(above: 5pt, par(leading: 4pt, it.key.map(entry).join(h(5pt, weak: true) + " ")))
  }
  note(it.note)
})

#let beside(left, right, wide, breakable: false) = part(
  breakable: breakable,
  grid(columns: if wide { (340fr, 152fr) } else { (1fr, 1fr) }, gutter: 19pt, left, right),
)

#let explorer(it) = beside(chart(it.chart), {
  let weights = it.opening.weights
  title(it.opening.title)
  pairs(it.opening.figures)
  set text(8.5pt)
  block(above: 10pt, grid(
    columns: (5fr, 4fr, 32pt), column-gutter: 3pt, row-gutter: 7pt, align: (left, left, right),
    ..weights.slice(0, calc.min(it.listed, weights.len())).map(((asset, shown, weight)) => (
      words(asset), bar(calc.abs(weight / weights.first().last()), it.colours.at(asset, default: other)), shown,
    )).flatten(),
  ))
  if weights.len() > it.listed { note("The " + str(it.listed) + " largest of " + str(weights.len()) + " holdings.") }
}, true)

#let is-long(it) = it.at("rows", default: it.at("pairs", default: ())).len() > 2 * short

#let blocks(items) = for it in items {
  if it.kind == "columns" {
    beside(blocks(it.left), blocks(it.right), it.wide, breakable: (it.left + it.right).any(is-long))
  } else if it.kind == "facts" {
    part(title(it.title) + pairs(it.pairs), breakable: is-long(it))
  } else {
    (paragraph: paragraph, bullets: bullets, tiles: tiles, table: figures, chart: chart, explorer: explorer).at(it.kind)(it)
  }
}

#block(width: 100%, stroke: (bottom: 1.5pt + navy), inset: (bottom: 10pt), grid(
  columns: (1fr, auto), gutter: 16pt, align: horizon,
  stack(
    spacing: 10pt,
    text(if report.title.len() > 44 { 17pt } else { 23pt }, navy, weight: 600, words(report.title)),
    text(muted, words((report.author, report.subtitle).filter(line => line != "").join(" · ", default: ""))),
  ),
  if report.logo { context {
    let logo = image.with(read("logo", encoding: none), alt: "Logo")
    if measure(logo(height: 38pt)).width > 140pt { logo(width: 140pt) } else { logo(height: 38pt) }
  } },
))

#for section in report.sections {
  if section.new_page { pagebreak(weak: true) }
  if section.title != "" {
    block(above: 24pt, below: 10pt, sticky: true, stroke: (bottom: 0.6pt + rule), inset: (bottom: 6pt), grid(
      columns: (1fr, auto), align: bottom,
      heading(section.title), text(8.5pt, muted, weight: 600, section.basis),
    ))
  }
  blocks(section.blocks)
}
