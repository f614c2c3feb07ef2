import { EXIT, isError, usageError } from '../../core/diagnostics/diagnostic.ts'
import { plural } from '../../core/text/words.ts'
import { lint } from '../../lint/lint.ts'
import { defineCommand } from '../command.ts'
import { openProject, PROJECT_FLAGS } from '../flags/project.ts'
import { logProblems, palettes, print, printJson, problemsToJson } from '../output/output.ts'

export const command = defineCommand({
  usage: '[file or folder...] [options]',
  flags: { ...PROJECT_FLAGS, strict: { help: 'Fail on warnings, and on fields that the contract does not know' } },
  examples: ['bothways lint', 'bothways lint mocks/payments.yaml tests/login.hurl'],
  async run(args) {
    const { files, problems } = await lint(
      args.positionals.length > 0 ? (args.text('dir') ?? '.') : (await openProject(args)).root,
      args.positionals,
    )
    if (files === 0)
      throw usageError(
        'there is nothing to lint here',
        'bothways looks in mocks/ and contracts/; "bothways init" writes an example',
      )
    const errors = problems.filter((problem) => isError(problem) || args.has('strict'))
    const isInvalid = errors.some((problem) => isError(problem) && problem.code !== 'contract-violation')
    const { green, red } = palettes.out
    if (args.has('json')) printJson({ success: errors.length === 0, files, problems: problemsToJson(problems) })
    else {
      logProblems(problems)
      const others = problems.length > errors.length ? `, ${plural(problems.length - errors.length, 'remark')}` : ''
      print(
        `${plural(files, 'file')} checked: ${errors.length > 0 ? red(plural(errors.length, 'error')) : green('no errors')}${others}.`,
      )
    }
    if (isInvalid) return EXIT.invalid
    return errors.length > 0 ? EXIT.failed : EXIT.passed
  },
})
