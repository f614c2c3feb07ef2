import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { EXIT } from '../../core/diagnostics/diagnostic.ts'
import { displayPath, writeFiles } from '../../core/fs/files.ts'
import { defineCommand } from '../command.ts'
import { PROJECT_FLAGS } from '../flags/project.ts'
import { columns } from '../help.ts'
import { palettes, print, printJson } from '../output/output.ts'
import { STARTER_FILES } from './init-files.ts'

export const command = defineCommand({
  usage: '[folder] [options]',
  flags: PROJECT_FLAGS,
  examples: ['bothways init && bothways verify', 'bothways init api-mocks'],
  async run(args) {
    args.expectPositionals(1)
    const folder = args.positionals[0] ?? args.text('dir') ?? '.'
    // The example's files only fit each other, so none is added to a contract of that name that is already there.
    const isTaken = (name: string): boolean => existsSync(join(folder, name.replace(/^(contracts\/\w+)\/.*/, '$1')))
    const starters = Object.keys(STARTER_FILES)
    const kept = starters.filter(isTaken)
    const written = starters.filter((name) => !isTaken(name))
    writeFiles(written.map((name) => [join(folder, name), STARTER_FILES[name] as string]))
    const shown = (names: string[]): string[] => names.map((name) => displayPath(join(folder, name)))
    if (args.has('json')) printJson({ success: true, written: shown(written), kept: shown(kept) })
    else {
      const next = columns([
        ['bothways verify', "replay the contract's cases against its mocks"],
        ['bothways serve', 'serve the mocks on http://127.0.0.1:4000'],
        ['bothways record <name> --target <url>', 'record a real service into a contract'],
      ])
      const { green, dim } = palettes.out
      print(
        [
          ...shown(written).map((name) => `${green('wrote')} ${name}`),
          ...shown(kept).map((name) => dim(`kept  ${name}`)),
          '',
          folder === '.' ? 'Next:' : `Next, in ${folder}:`,
          ...next,
        ].join('\n'),
      )
    }
    return EXIT.passed
  },
})
