import { entryOf, groupBy, uniqueBy } from '../../core/collections.ts'
import type { OpenApi } from '../../openapi/api.ts'
import type { Node } from '../../openapi/document.ts'
import type { Operation } from '../../openapi/operation.ts'
import type { Change, ChangeId } from './change.ts'
import { SchemaComparer } from './compare/comparer.ts'
import { turned } from './compare/comparison.ts'
import { gatherChanges, type Part, type Root } from './gather.ts'
import { type Move, successorsIn } from './http/addresses.ts'
import { compareContent } from './http/content.ts'
import { callbacksOf, type Hook, pairHooks, webhooksOf } from './http/hooks.ts'
import { compareParameters, keyed } from './http/parameters.ts'
import type { PartDiff } from './http/part.ts'
import { compareResponses } from './http/responses.ts'
import { compareSecurity } from './http/security.ts'
import { DocumentVersion } from './http/version.ts'

export const diffOpenApi = (before: OpenApi, after: OpenApi): Change[] => new OpenApiDiff(before, after).changes()

/** The two versions of an operation, a webhook or a callback. */
interface Pair {
  subject: string
  old: Operation
  current: Operation
  /** Whether the client makes the request. Each callback turns that round. */
  clientAsks: boolean
  isHook: boolean
}

class OpenApiDiff {
  readonly #before: DocumentVersion
  readonly #after: DocumentVersion
  readonly #fromClient = new SchemaComparer(true)
  readonly #fromService = new SchemaComparer(false)
  readonly #changes: Change[] = []
  readonly #roots: Root[] = []
  readonly #pairs: Pair[] = []
  /** A callback may refer to itself, so each pair of them is compared once for each direction. */
  readonly #seenHooks = new Map<Node, Pair[]>()

  constructor(before: OpenApi, after: OpenApi) {
    this.#before = new DocumentVersion(before)
    this.#after = new DocumentVersion(after)
  }

  changes(): Change[] {
    this.#pairOperations()
    this.#pairHooks(webhooksOf(this.#before.document), webhooksOf(this.#after.document))
    for (const pair of this.#pairs) this.#compare(pair)
    const ofSchemas = [this.#fromClient, this.#fromService].flatMap((comparer) =>
      gatherChanges(this.#roots.filter((root) => root.part.oldSends === comparer.oldSends)),
    )
    return merged([...this.#changes, ...ofSchemas])
  }

  #noteWhole(id: ChangeId, subject: string, message: string, old?: Operation, isUndecided?: boolean): void {
    const span = old && this.#before.document.spanOf(old.node)
    this.#changes.push({
      id,
      breaks: old !== undefined,
      isUndecided,
      subject,
      message,
      reaches: old ? [{ operation: subject }] : [],
      span,
    })
  }

  #noteMove(old: Operation, { from, to }: Move): void {
    const shown = (bases: string[]): string => bases.map((base) => base || '/').join(' or ') || 'not stated'
    // OpenAPI takes no server to mean the root, but many documents simply leave their servers out.
    const isUndecided = from.length === 0 || to.length === 0
    const message = `its base path was ${shown(from)}, and is ${shown(to)}`
    this.#noteWhole('base-path-changed', old.name, message, old, isUndecided)
  }

  #pairOperations(): void {
    const [before, after] = [this.#before, this.#after]
    const successorOf = successorsIn(before, after)
    for (const old of before.operations) {
      const { operation: current, moved } = successorOf(old) ?? {}
      if (current) this.#pairs.push({ subject: old.name, old, current, clientAsks: true, isHook: false })
      else this.#noteWhole('operation-removed', old.name, 'the operation was removed', old)
      if (moved) this.#noteMove(old, moved)
    }
    const kept = new Set(this.#pairs.map(({ current }) => current))
    for (const { name } of after.operations.filter((operation) => !kept.has(operation)))
      this.#noteWhole('operation-added', name, 'the operation was added')
  }

  #pairHooks(olds: Hook[], currents: Hook[], owner?: Pair): void {
    const noun = owner ? 'callback' : 'webhook'
    for (const [old, current] of pairHooks(olds, currents)) {
      const subject = [owner?.subject, (old ?? current)?.name].filter(Boolean).join(', ')
      if (!old) this.#noteWhole('operation-added', subject, `the ${noun} was added`)
      else if (!current) this.#noteWhole('operation-removed', subject, `the ${noun} was removed`, old.operation)
      else
        this.#addHook(
          {
            subject,
            old: old.operation,
            current: current.operation,
            clientAsks: owner?.clientAsks === false,
            isHook: true,
          },
          owner,
        )
    }
  }

  #addHook(pair: Pair, owner: Pair | undefined): void {
    const seen = entryOf(this.#seenHooks, pair.old.node, () => [])
    const isAlike = ({ current, clientAsks }: Pair): boolean =>
      current.node === pair.current.node && clientAsks === pair.clientAsks
    if (owner?.isHook && seen.some(isAlike)) return
    seen.push(pair)
    this.#pairs.push(pair)
  }

  #compare(pair: Pair): void {
    const { old, current, isHook } = pair
    const [before, after] = [this.#before.document, this.#after.document]
    const request = this.#partDiff(pair, 'request')
    compareParameters(request, keyed(old.parameters, old.path), keyed(current.parameters, current.path))
    this.#compareBody(request, old, current)
    // The document's own security is for requests to the service.
    const securityOf = ({ node }: Operation, root: Node): unknown =>
      node.security ?? (isHook ? undefined : root.security)
    compareSecurity(request, securityOf(old, before.root), securityOf(current, after.root))
    compareResponses((status, oldStatus) => this.#partDiff(pair, status, oldStatus), old.responses, current.responses)
    this.#pairHooks(callbacksOf(before, old.node), callbacksOf(after, current.node), pair)
  }

  #compareBody(diff: PartDiff, old: Operation, current: Operation): void {
    const [sent, received] = turned(diff.comparer, old, current)
    if (received.body?.required && !sent.body?.required)
      diff.note('body-required', 'breaking', `a body is now ${diff.comparer.oldSends ? 'required' : 'optional'}`)
    const contentOf = ({ document }: DocumentVersion, { body, node }: Operation) => ({
      content: body?.content ?? [],
      node: document.follow(node.requestBody),
    })
    compareContent(diff, contentOf(this.#before, old), contentOf(this.#after, current))
  }

  /** `side` is `request` or a status. `oldSide` is the status under which the old version described that. */
  #partDiff({ subject, old, clientAsks, isHook }: Pair, side: string, oldSide: string = side): PartDiff {
    const isRequest = side === 'request'
    const oldSends = isRequest === clientAsks
    const noun = isRequest ? 'request' : 'response'
    const part: Part = {
      subject,
      title: isRequest ? noun : `${noun} ${side}`,
      sharedTitle: clientAsks ? noun : `webhook ${noun}`,
      oldSends,
      reach: { operation: subject, side: oldSide },
      span: this.#before.document.spanOf(old.node),
    }
    // Tools do not agree which of the two marks holds for a hook, so there every field counts.
    const mark = isRequest ? 'readOnly' : 'writeOnly'
    return {
      before: this.#before,
      after: this.#after,
      comparer: oldSends ? this.#fromClient : this.#fromService,
      hides: isHook ? undefined : mark,
      note: (id, verdict, text, removed) => {
        const judgement = { breaks: verdict !== 'compatible', isUndecided: verdict === 'undecided' }
        this.#changes.push({
          id,
          ...judgement,
          subject,
          message: `${part.title}: ${text}`,
          reaches: [part.reach],
          removed,
          span: part.span,
        })
      },
      gather: (comparison, place) => this.#roots.push({ comparison, part, place }),
    }
  }
}

/** The same change may have been found for several media types or variants. The worst verdict counts. */
function merged(changes: Change[]): Change[] {
  const rank = ({ breaks, isUndecided }: Change): number => Number(breaks) + Number(breaks && !isUndecided)
  return Array.from(groupBy(changes, ({ subject, message }) => `${subject} ${message}`).values(), (same) => ({
    ...same.reduce((worst, change) => (rank(change) > rank(worst) ? change : worst)),
    reaches: uniqueBy(
      same.flatMap(({ reaches }) => reaches),
      ({ operation, side }) => `${operation} ${side}`,
    ),
  }))
}
