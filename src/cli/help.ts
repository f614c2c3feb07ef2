import type { Command, Flags } from './command.ts'

export const columns = (rows: [string, string][]): string[] => table(rows).map((line) => `  ${line}`)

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

export function table(rows: string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, at) => Math.max(...rows.map((row) => row[at]?.length ?? 0)))
  return rows.map((row) =>
    row
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}
