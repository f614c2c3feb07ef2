import { escapeMarkup } from '../../core/text/text.ts'

/** Markup that is safe as it stands. */
export class Html {
  readonly text: string
  constructor(text: string) {
    this.text = text
  }
}

type Content = Html | string | number | false | undefined | readonly Content[]

function write(content: Content): string {
  if (content instanceof Html) return content.text
  if (Array.isArray(content)) return content.map(write).join('')
  return content === false || content === undefined ? '' : escapeMarkup(String(content))
}

/** A template in which every value is escaped, unless it is markup already. */
export const html = (parts: TemplateStringsArray, ...values: Content[]): Html =>
  new Html(parts.reduce((text, part, index) => text + write(values[index - 1]) + part))

const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #1c2330; --soft: #667085; --line: #e2e5ea;
  --link: #2457d6; --good: #15803d; --bad: #c4271c; --bad-wash: #fdf0ef; --good-wash: #ebf7ee; --string: #0b7a55; --word: #8a3fc7 }
@media (prefers-color-scheme: dark) { :root { --page: #12151b; --card: #1a1f28; --text: #e4e8ef; --soft: #98a2b3; --line: #2c3340;
  --link: #86aaff; --good: #5fd38a; --bad: #ff8a80; --bad-wash: #341d1d; --good-wash: #17301f; --string: #6fd6ae; --word: #cfa2f5 } }
* { box-sizing: border-box }
body { margin: 0; background: var(--page); color: var(--text); font: 15px/1.5 system-ui, sans-serif }
main { max-width: 1100px; margin: 0 auto; padding: 28px 20px 60px }
h1 { font-size: 22px; margin: 4px 0 16px; overflow-wrap: anywhere }
h2 { font-size: 12px; margin: 16px 0 6px; color: var(--soft); text-transform: uppercase; letter-spacing: .05em }
a { color: var(--link); text-decoration: none } a:hover { text-decoration: underline }
pre, code, .source, summary, .request { font: 13px/1.55 ui-monospace, Menlo, Consolas, monospace }
pre { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere }
.card { background: var(--card); border: 1px solid var(--line); border-radius: 8px; margin-bottom: 12px; overflow-x: auto }
.figures { display: flex; flex-wrap: wrap; gap: 12px } .figures .card { flex: 1; min-width: 130px; padding: 12px 16px; color: var(--soft) }
.figures b { display: block; font-size: 24px; color: var(--text) } .figures b.failure { color: var(--bad) }
table { width: 100%; border-collapse: collapse }
th, td { padding: 9px 16px; text-align: left } th { color: var(--soft); font-size: 13px; font-weight: 500 }
tbody tr { border-top: 1px solid var(--line) } .number { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.badge { padding: 2px 9px; border-radius: 99px; font: 600 12px/1.5 system-ui, sans-serif; vertical-align: middle; color: var(--soft); background: var(--page) }
.badge.success { color: var(--good); background: var(--good-wash) } .badge.failure { color: var(--bad); background: var(--bad-wash) }
nav { display: flex; gap: 22px; margin: 4px 0 16px; border-bottom: 1px solid var(--line) }
nav a { padding: 8px 0; color: var(--soft) } nav a[aria-current] { color: var(--text); font-weight: 600; box-shadow: 0 2px var(--link) }
.source { padding: 10px 0 } .line { display: flex; white-space: pre-wrap; overflow-wrap: anywhere }
.line > a { flex: none; width: 56px; padding-right: 16px; text-align: right; color: var(--soft); user-select: none }
.line.failed { background: var(--bad-wash) } .line:target { outline: 1px solid var(--link) }
.problem { margin: 6px 16px 10px 56px; padding: 8px 12px; border-left: 3px solid var(--bad); background: var(--bad-wash) }
details .problem { margin: 12px 0 0 }
.comment, .soft { color: var(--soft) } .keyword { color: var(--link); font-weight: 600 } .string { color: var(--string) } .placeholder { color: var(--word) }
summary { padding: 10px 16px; cursor: pointer; overflow-wrap: anywhere } details > div { padding: 0 16px 16px; border-top: 1px solid var(--line) }
.track { width: 45% } .bar { display: flex; height: 12px; min-width: 2px } .bar i { flex-basis: 0 }
.legend i { display: inline-block; width: 10px; height: 10px; margin: 0 6px 0 14px; border-radius: 2px }
.meter { height: 10px; min-width: 60px; border-radius: 5px; background: var(--line); overflow: hidden } .meter i { display: block; height: 100% }
.ring { display: flex; gap: 14px; align-items: center } .ring svg { width: 60px; flex: none; transform: rotate(-90deg) }
.ring circle { fill: none; stroke: var(--line); stroke-width: 5 } .ring circle + circle { stroke: #35b37e }
.scored { display: grid; grid-template-columns: 1fr 25% 90px; gap: 16px; align-items: center }
.dns { background: #a3acbb } .tcp { background: #e8a23a } .tls { background: #a56be0 } .wait { background: #4c7ff0 } .download { background: #35b37e }
`

/** A whole page. It needs no script and nothing from outside, and forbids both. */
export const page = (title: string, body: Html): string =>
  html`<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title><style>${new Html(STYLE)}</style></head>
<body><main>${body}</main></body></html>
`.text

export const badge = (passed: boolean): Html =>
  html`<span class="badge ${passed ? 'success' : 'failure'}">${passed ? 'passed' : 'failed'}</span>`

export const figure = (label: string, value: string | number, isBad = false): Html =>
  html`<div class="card"><b class="${isBad && 'failure'}">${value}</b>${label}</div>`

export const milliseconds = (time: number): string =>
  time < 1000 ? `${time.toFixed(time < 10 ? 1 : 0)} ms` : `${(time / 1000).toFixed(2)} s`
