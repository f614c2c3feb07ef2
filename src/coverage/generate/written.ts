import { resolve } from 'node:path'
import { sketchEntry } from '../../contract/checks/case.ts'
import { sketchResponse } from '../../contract/checks/mock.ts'
import { entryOf, groupBy } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import type { Message } from '../../core/message/message.ts'
import { segmentsOf } from '../../core/url/path-template.ts'
import { printAssertion } from '../../expr/print.ts'
import type { Entry } from '../../hurl/syntax.ts'
import { MockIndex } from '../../mock/matching/mock-index.ts'
import type { Mock } from '../../mock/mock.ts'
import { explainPattern } from '../../mock/request/pattern.ts'
import { SessionState } from '../../mock/sessions/state.ts'
import { generatedMockNameOf, wasEdited } from '../../traffic/generated/suite.ts'
import { writtenCases } from '../../verify/suite/cases.ts'
import type { Survey, SurveyedOperation } from '../survey.ts'

/** One entry of a case that is there, as far as it can be known without running it. */
export interface WrittenEntry {
  request: Message
  /** What its mock answers. */
  response: Message | undefined
  /** As its status line has it. */
  status: string | undefined
  asserts: string[]
  /** It was generated, and somebody has changed it since. */
  wasEdited: boolean
}

/** The cases and mocks that a contract has. */
export class Written {
  readonly #entries = new Map<SurveyedOperation, WrittenEntry[]>()
  readonly #mocks: MockIndex
  readonly #byPath: Map<string, Mock[]>
  readonly #named: Map<string, Mock>

  constructor(survey: Survey) {
    const { contract } = survey
    const isGenerated = ({ name }: Mock): boolean => name.startsWith('generated/')
    this.#mocks = new MockIndex(contract.mocks.filter((mock) => !isGenerated(mock)))
    this.#byPath = groupBy(this.#mocks.mocks, ({ pattern }) => segmentsOf(pattern.pathText).join('/'))
    this.#named = new Map(contract.mocks.filter(isGenerated).map((mock) => [mock.name, mock]))
    for (const { file } of writtenCases(contract))
      for (const entry of file.entries) {
        const sketch = sketchEntry(entry, contract.name)
        const located = sketch && survey.locate(sketch)
        if (!located) continue
        const { name, text } = file.source
        entryOf(this.#entries, located.subject, () => []).push(this.#entryOf(entry, located.request, name, text))
      }
  }

  of(subject: SurveyedOperation): WrittenEntry[] {
    return this.#entries.get(subject) ?? []
  }

  /** The answer of a recorded or hand-written mock, to which a generated one gives way. */
  mockAnswerTo(request: Message): Message | undefined {
    const match = attempt(() => this.#mocks.find({ request, base: '', session: new SessionState('') }))
    return answerOf(match?.mock, request)
  }

  /**
   * Whether a recording or a mock has this very request. It is then part of a flow, and may ask for what only that
   * flow makes.
   */
  has(request: Message): boolean {
    const mocks = this.#byPath.get(request.segments.join('/')) ?? []
    return mocks.some(({ pattern }) => attempt(() => explainPattern(pattern, request))?.length === 0)
  }

  #entryOf(entry: Entry, request: Message, file: string, text: string): WrittenEntry {
    return {
      request,
      response:
        answerOf(this.#named.get(generatedMockNameOf(resolve(file)) ?? ''), request) ?? this.mockAnswerTo(request),
      status: entry.response?.status.text,
      asserts: entry.response?.asserts.map(printAssertion) ?? [],
      wasEdited: wasEdited(text),
    }
  }
}

function answerOf(mock: Mock | undefined, request: Message): Message | undefined {
  const [answer] = mock?.answers ?? []
  return mock && answer && sketchResponse(mock, answer, request)
}
