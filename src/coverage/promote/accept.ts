// A change that someone says is meant.
import { describeRequest } from '../../mock/matching/miss.ts'
import type { Verdict } from './decision.ts'
import { expectsRefusal, type Failing, type Inquiry, isRefused } from './failing.ts'
import type { Plan } from './plan.ts'
import { successionOf } from './stale.ts'

const accepted = (evidence: string, carryOut: (plan: Plan) => void): Verdict => ({
  outcome: 'accepted',
  evidence,
  carryOut,
})

/** Makes the contract say what the service does now. */
export async function accept(inquiry: Inquiry, failing: Failing): Promise<Verdict> {
  if (!isRefused(failing) || expectsRefusal(failing))
    return accepted('the case, its mock and the schema take the present answer', (plan) => plan.adopt(failing))
  const succession = await successionOf(inquiry, failing)
  const [first] = succession?.replacements ?? []
  const told = first ? `${describeRequest(first.recorded.request)} takes its place` : 'the case goes'
  return accepted(`the request is refused from now on, so ${told}`, (plan) => {
    plan.forgetRefusals(failing)
    if (succession) plan.replace(failing, succession)
    else plan.withdraw(failing)
  })
}
