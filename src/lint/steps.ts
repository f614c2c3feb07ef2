import type { Diagnostic } from '../core/diagnostics/diagnostic.ts'
import { suggest } from '../core/text/words.ts'
import { type Directive, directivesOf } from '../hurl/directives.ts'
import type { HurlFile } from '../hurl/syntax.ts'
import { canBeOptional } from '../verify/answers/case-choices.ts'
import { directivesAbove, labelsIn } from '../verify/flows/directives.ts'

const mistake = ({ span }: Directive, message: string, hint?: string): Diagnostic => ({
  code: 'invalid-directive',
  message,
  span,
  hint,
})

/** What is wrong with a case's `# @flow`, `# @step`, `# @after` and `# @optional`. */
export const stepProblems = (file: HurlFile): Diagnostic[] => [
  ...flowProblems(file),
  ...labelProblems(file),
  ...optionalProblems(file),
]

function flowProblems(file: HurlFile): Diagnostic[] {
  const [flow, ...further] = directivesOf(file, 'flow')
  if (flow?.text === '') return [mistake(flow, 'name the flow that this case belongs to', 'as in # @flow checkout')]
  if (flow)
    return further
      .filter(({ text }) => text !== flow.text)
      .map((other) => mistake(other, `this case belongs to the flow "${flow.text}" already`, 'keep one # @flow'))
  const [after] = directivesOf(file, 'after')
  if (!after) return []
  const hint = 'write # @flow and a name above the first entry'
  return [{ ...mistake(after, '# @after has no effect in a case that belongs to no flow', hint), severity: 'warning' }]
}

function labelProblems(file: HurlFile): Diagnostic[] {
  if (directivesOf(file, 'flow').length === 0) return []
  const problems: Diagnostic[] = []
  const earlier = new Set<string>()
  for (const entry of file.entries) {
    for (const after of directivesAbove(file, entry, 'after')) problems.push(...unknownSteps(after, earlier))
    for (const step of directivesAbove(file, entry, 'step')) {
      if (step.text === '') problems.push(mistake(step, 'give this step a label', 'as in # @step sign-up'))
      for (const label of labelsIn(step)) earlier.add(label)
    }
  }
  return problems
}

function optionalProblems(file: HurlFile): Diagnostic[] {
  const hint = 'write errors, or a field such as $.data.user or $.items[*].note'
  return directivesOf(file, 'optional').flatMap((directive) => {
    const labels = labelsIn(directive)
    if (labels.length === 0) return mistake(directive, 'name what is optional', hint)
    const wrong = labels.filter((label) => !canBeOptional(label))
    return wrong.map((label) => mistake(directive, `"${label}" names nothing that could be optional`, hint))
  })
}

function unknownSteps(after: Directive, earlier: ReadonlySet<string>): Diagnostic[] {
  if (after.text === '') return [mistake(after, 'name the step that this entry comes after', 'as in # @after sign-up')]
  return labelsIn(after)
    .filter((label) => !earlier.has(label))
    .map((label) => {
      const hint = suggest(label, earlier) ?? `write "# @step ${label}" above the entry that this one relies on`
      return mistake(after, `no earlier entry is the step "${label}"`, hint)
    })
}
