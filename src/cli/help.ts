import type { Command, Flags } from './command.ts'

export function columns(rows: [string, string][]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length))
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`.trimEnd())
}

export function commandHelp(name: string, summary: string, { usage, examples }: Command, flags: Flags): string {
  const entries = Object.entries(flags)
  const lines = columns(
    entries.map(([long, { short, value, help }]) => [
      `${short ? `-${short}, ` : '    '}--${long}${value ? ` <${value}>` : ''}`,
      help,
    ]),
  )
  const options = lines.flatMap((line, index) => {
    const heading = entries[index]?.[1].section ?? (index === 0 ? 'Options' : undefined)
    return heading ? ['', `${heading}:`, line] : [line]
  })
  return [
    summary,
    '',
    `Usage: bothways ${name} ${usage}`,
    ...options,
    '',
    'Examples:',
    ...examples.map((example) => `  ${example}`),
  ].join('\n')
}
