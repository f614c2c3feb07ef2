// What a contract's mocks show of the calls that its cases make.
import { sketchRequest, sketchResponse } from '../../contract/checks/mock.ts'
import type { Contract } from '../../contract/workspace.ts'
import { entryOf } from '../../core/collections.ts'
import { attempt } from '../../core/diagnostics/diagnostic.ts'
import { lazy } from '../../core/lazy.ts'
import { Message } from '../../core/message/message.ts'
import type { Span } from '../../core/source/source.ts'
import type { Entry, HurlFile } from '../../hurl/syntax.ts'
import type { Mock } from '../../mock/mock.ts'
import { carrierFor, explainPattern } from '../../mock/request/pattern.ts'
import type { Answer } from '../../mock/response/answer.ts'
import type { Recording } from '../../protocols/answers/flaw.ts'
import { protocolOf } from '../../protocols/table.ts'
import { answersOf, type MockAnswer, markOf, type OwnAnswers, ownAnswersIn } from './own-mocks.ts'

const byContract = new WeakMap<Contract, Recordings>()

export const recordingsOf = (contract: Contract): Recordings =>
  entryOf(byContract, contract, () => new Recordings(contract))

const requestOf = ({ field, pattern }: Mock): Message =>
  sketchRequest(field.get('request'), pattern.method ?? 'POST', pattern.pathText)

const isConversation = ({ pattern: { rpc } }: Mock): boolean => rpc?.clientStreams === true && rpc.serverStreams

class Recordings {
  readonly #contract: Contract
  readonly #own = new WeakMap<HurlFile, OwnAnswers>()
  readonly #messages = new Map<Answer, Message[]>()

  readonly #ofContract: Recording['ofContract'] = lazy(() =>
    this.#contract.mocks.flatMap((mock) => {
      const operation = mock.pattern.rpc?.name ?? mock.pattern.operation
      return this.#read(answersOf(mock)).map((answer) => ({ operation, answer }))
    }),
  )

  constructor(contract: Contract) {
    this.#contract = contract
  }

  of(file: HurlFile, entry: Entry, call: Message): Recording {
    const own = this.#ownAnswers(file, entry)
    const isRecorded = own.length > 0 || markOf(entry) !== undefined
    const conversation = isRecorded ? this.#conversation(call, own[0]?.mock) : []
    const answers = conversation.length > 0 ? conversation : this.#read(own)
    if (answers.length > 0) return { answers, isOwn: true, ofContract: this.#ofContract }
    return { answers: this.#read(this.#matching(call).flatMap(answersOf)), isOwn: false, ofContract: this.#ofContract }
  }

  /** Where an entry's recorded answer stands. */
  spanOf(file: HurlFile, entry: Entry): Span | undefined {
    return this.#ownAnswers(file, entry)[0]?.answer.field.span
  }

  /** The mocks that were recorded together with an entry. A conversation has one for each turn, and so none of its own. */
  mocksOf(file: HurlFile, entry: Entry): Mock[] {
    const mocks = new Set(this.#ownAnswers(file, entry).map(({ mock }) => mock))
    return [...mocks].filter((mock) => !isConversation(mock))
  }

  #ownAnswers(file: HurlFile, entry: Entry): MockAnswer[] {
    const isWrite = (mock: Mock): boolean => {
      const request = requestOf(mock)
      return !(mock.pattern.rpc?.onlyReads ?? protocolOf(request).onlyReads(request))
    }
    return entryOf(this.#own, file, () => ownAnswersIn(file, this.#contract.mocks, isWrite)).get(entry) ?? []
  }

  /** A conversation has a mock for each of its turns. Here all that its method said in the flow is one answer. */
  #conversation(call: Message, own: Mock | undefined): Message[] {
    const turns = this.#contract.mocks.filter(
      (mock) =>
        isConversation(mock) && `/${mock.pattern.pathText}` === call.path && mock.flow?.name === own?.flow?.name,
    )
    const said = this.#read(turns.flatMap(answersOf)).flatMap((answer) => answer.jsonIfAny() ?? [])
    return turns.length > 0 ? [new Message({ protocol: call.protocol, json: said })] : []
  }

  #matching(call: Message): Mock[] {
    const operation = protocolOf(call).operation(call)
    return this.#contract.mocks.filter((mock) => {
      const { pattern } = mock
      if (carrierFor(pattern) !== call.protocol || (pattern.operation ?? operation) !== operation) return false
      return attempt(() => explainPattern(pattern, call, mock))?.length === 0
    })
  }

  #read(answers: readonly MockAnswer[]): Message[] {
    return answers.flatMap(({ mock, answer }) =>
      entryOf(this.#messages, answer, () => {
        const message = sketchResponse(mock, answer, requestOf(mock))
        // Of a gRPC answer with templates there is no sketch.
        return message?.protocol === carrierFor(mock.pattern) ? [message] : []
      }),
    )
  }
}
