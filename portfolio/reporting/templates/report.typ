// Sets the blocks of content.json. Its strings are shown as they are, and never evaluated.
#let report = json("content.json")
#let (ink, muted, rule, faint) = (rgb("#1c2733"), rgb("#5b6875"), rgb("#aab3bc"), rgb("#e6eaee"))
#let (navy, wash, other) = (rgb("#004488"), rgb("#f2f5f8"), "#cfd4d9")
#let gap = 13pt
#let margin = (x: 42pt, top: 44pt, bottom: 52pt)
// A block taller than this may continue on the next page.
#let tall = 300pt

#set document(title: report.title, author: if report.author == "" { () } else { report.author }, date: none)
#set text(font: ("Source Sans 3", "DejaVu Sans"), size: 9.5pt, fill: ink, lang: "en", ligatures: false)
#set par(leading: 0.58em, spacing: 0.9em)
#set page(
  paper: report.paper,
  margin: margin,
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
#let words(string, long: 22) = if string.len() < long { string } else {
  show regex("[^\s-]{" + str(long) + ",}"): word => word.text.clusters().map(box).join()
  string
}
#let title(string) = if string != "" { heading(level: 2, outlined: false, words(string)) }
#let note(string) = if string != "" { block(above: 6pt, text(7.8pt, muted, words(string))) }
#let bar(share, colour) = box(
  width: calc.abs(share) * 100%, height: 5.5pt, radius: 0.5pt,
  ..if share < 0 { (stroke: 0.9pt + rgb(colour)) } else { (fill: rgb(colour)) },
)
#let part(body, breakable: false) = block(above: gap, below: gap, width: 100%, breakable: breakable, body)
#let whole-unless(height, body) = layout(room => block(
  width: 100%, breakable: measure(body, width: room.width).height > height, body,
))
#let flexible(body, height: tall) = part(breakable: true, whole-unless(height, body))

#let paragraph(it) = if it.style == "note" { note(it.text) } else if it.style == "lead" {
  part(text(11pt, words(it.text)))
} else { block(above: 9pt, sticky: it.style == "body", words(it.text)) }

#let bullets(it) = {
  let body = title(it.title) + list(spacing: 6.5pt, ..it.lines.map(words))
  if it.urgent {
    body = block(width: 100%, inset: 9pt, fill: rgb("#fdf4ec"), stroke: (left: 2pt + rgb("#ee7733")), body)
  }
  part(text(9pt, body), breakable: not it.urgent)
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
      columns: (if name.len() > 30 { 1.5fr } else { auto }, 1fr), gutter: 8pt, align: (left, right),
      text(muted, words(name)), words(value),
    ))
  }
}

#let cell(it) = {
  let body = words(it.text)
  if it.strong { body = text(weight: 600, body) }
  if "swatch" in it { body = box(circle(radius: 2.6pt, fill: rgb(it.swatch))) + h(4pt) + body }
  if "bar" in it {
    grid(columns: (1fr, 38pt), align: (left, right), bar(it.bar, it.at("fill", default: "#004488")), body)
  } else if "fill" in it { table.cell(fill: rgb(it.fill), body) } else { body }
}

#let width-of(string) = measure(text(weight: 600, string)).width

// The least and the most width that a column can use. Figures and the words of a heading never break.
#let extent(column, cells) = {
  let longest = cells.sorted(key: it => -it.text.len()).slice(0, calc.min(6, cells.len()))
  let marks = if cells.any(it => "swatch" in it) { 10pt } else if cells.any(it => "bar" in it) { 36pt } else { 0pt }
  let body = marks + calc.max(0pt, ..longest.map(it => width-of(it.text)))
  let word = calc.min(70pt, calc.max(..column.title.split(" ").map(width-of)))
  let least = calc.max(word, if column.numeric { body } else { calc.min(body, 64pt) })
  (least + 9pt, calc.max(body, width-of(column.title)) + 9pt)
}

// Spare room goes to the columns that stretch. Where there is too little, each gives up a like share of what it can.
#let widths(it, room) = {
  let extents = it.columns.enumerate().map(((x, column)) => extent(column, it.rows.map(row => row.at(x))))
  let (least, most) = (extents.map(array.first).sum(), extents.map(array.last).sum())
  if least >= room { return extents.map(((low, _)) => low * (room / least)) }
  if most > room { return extents.map(((low, high)) => low + (high - low) * ((room - least) / (most - least))) }
  let any-stretch = it.columns.any(column => column.stretch)
  let grows = it.columns.map(column => int(if any-stretch { column.stretch } else { column.numeric }))
  extents.zip(grows).map((((_, high), share)) => high + (room - most) * share / calc.max(grows.sum(), 1))
}

#let figures(it) = {
  let last = it.columns.len() - 1
  let body = {
    title(it.title)
    set text(if it.columns.len() > 10 { 7.8pt } else { 8.5pt })
    layout(room => table(
      columns: widths(it, room.width),
      align: it.columns.map(column => if column.numeric { right } else { left }),
      inset: (x, y) => (y: 3.6pt, left: if x == 0 { 0pt } else { 5pt }, right: if x == last { 1pt } else { 4pt }),
      stroke: (x, y) => (bottom: 0.5pt + if y == 0 { rule } else { faint }, top: if y == 1 { 0.5pt + rule }),
      table.header(..it.columns.map(column => align(bottom, text(muted, weight: 600, words(column.title))))),
      ..it.rows.flatten().map(cell),
    ))
    note(it.note)
  }
  if it.rows.len() > 16 { part(breakable: true, body) } else { flexible(body) }
}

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

#let beside(left, right, wide) = flexible(
  height: 440pt, grid(columns: if wide { (340fr, 152fr) } else { (1fr, 1fr) }, gutter: 19pt, left, right),
)

#let explorer(it) = beside(chart(it.chart), {
  let weights = it.opening.weights
  let listed = weights.slice(0, calc.min(it.listed, weights.len()))
  let wordy = listed.any(row => row.first().clusters().len() > 12)
  title(it.opening.title)
  pairs(it.opening.figures)
  set text(if wordy { 7.8pt } else { 8.5pt })
  set par(leading: 0.45em)
  block(above: 10pt, grid(
    columns: if wordy { (1fr, 14pt, 32pt) } else { (5fr, 4fr, 34pt) },
    column-gutter: 3pt, row-gutter: 7pt, align: (left, left, right),
    ..listed.map(((asset, shown, weight)) => (
      words(asset, long: 15), bar(weight / calc.abs(weights.first().last()), it.colours.at(asset, default: other)), shown,
    )).flatten(),
  ))
  if weights.len() > it.listed { note("The " + str(it.listed) + " largest of " + str(weights.len()) + " holdings.") }
}, true)

#let blocks(items) = for it in items {
  if it.kind == "columns" {
    beside(blocks(it.left), blocks(it.right), it.wide)
  } else if it.kind == "facts" {
    flexible(title(it.title) + pairs(it.pairs))
  } else {
    (paragraph: paragraph, bullets: bullets, tiles: tiles, table: figures, chart: chart, explorer: explorer).at(it.kind)(it)
  }
}

#let masthead = block(width: 100%, stroke: (bottom: 1.5pt + navy), inset: (bottom: 10pt), grid(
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

// Set wider and then scaled down, where it would not fit.
#let on-one-page(body) = page(layout(room => {
  let fits(factor) = measure(body, width: room.width / factor).height * factor <= room.height
  let factor = range(100, 69, step: -2).map(percent => percent / 100).find(fits)
  if factor in (none, 1.0) { body } else {
    place(scale(factor * 100%, origin: top + left, block(
      width: room.width / factor, height: room.height / factor, breakable: false, body,
    )))
  }
}))

#let section(it) = {
  if it.title != "" {
    block(above: 24pt, below: 10pt, sticky: true, stroke: (bottom: 0.6pt + rule), inset: (bottom: 6pt), grid(
      columns: (1fr, auto), align: bottom,
      heading(it.title), text(8.5pt, muted, weight: 600, it.basis),
    ))
  }
  blocks(it.blocks)
}

// The closing sections share a page, unless the one before would then be emptier than their last alone.
#let close(sections) = {
  block(height: 0pt, spacing: 0pt, [#metadata(none) <before-closing>])
  context {
    let filled = query(<before-closing>).map(it => it.location().position().y).at(0, default: 0pt) - margin.top
    let last = measure(sections.last(), width: page.width - 2 * margin.x).height
    if filled < last { sections.join() } else { block(above: 24pt, whole-unless(620pt, sections.join())) }
  }
}

#let whole-report = {
  let closing = ()
  for (number, it) in report.sections.enumerate() {
    let body = if number == 0 { masthead } + section(it)
    if it.fit == "page" { on-one-page(body) } else if it.fit == "flow" { body } else {
      closing.push(block(above: 24pt, whole-unless(440pt, body)))
    }
  }
  if closing.len() > 0 { close(closing) }
}

// A short document that would only just need a second page does without.
#context {
  let short = report.sections.len() <= 5 and report.sections.all(it => it.fit != "page")
  let (width, height) = (page.width - 2 * margin.x, page.height - margin.top - margin.bottom)
  if short and measure(whole-report, width: width).height < 1.18 * height { on-one-page(whole-report) } else { whole-report }
}
