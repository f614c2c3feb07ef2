import { percent } from '../coverage.ts'
import { type Html, html } from './markup.ts'

export const bar = (share: number, kind = 'download'): Html =>
  html`<div class="meter" role="img" aria-label="${percent(share)}"><i class="${kind}" style="width:${(share * 100).toFixed(1)}%"></i></div>`

export const ring = (label: string, share: number): Html =>
  html`<div class="card ring"><svg viewBox="0 0 36 36" role="img" aria-label="${label}: ${percent(share)}"><circle cx="18" cy="18" r="15"/><circle cx="18" cy="18" r="15" pathLength="100" stroke-dasharray="${(share * 100).toFixed(1)} 100"/></svg><span><b>${percent(share)}</b>${label}</span></div>`
