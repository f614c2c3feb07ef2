/** What a verification checked. */
export interface Evidence {
  /** The cases that passed. */
  cases: number
  /** How many of those were made from mocks. */
  fromMocks: number
  /** The requests that the provider answered. */
  requests: number
  /** How many of them a bothways server answered with mocks of its own. A small provider may be no more than that. */
  byMocks?: number
  /** The operations of those requests. */
  operations: string[]
  /** The fields of the consumer's mocks that the provider gave. */
  fields: number
  /** Those that `uses.yaml` lets it drop. */
  unusedFields: number
  /** The provider states that were set up. */
  states: number
}

export type NeededFlag = 'state-url' | 'allow-writes'
