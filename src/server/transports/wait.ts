import { timerDelay } from '../../core/duration.ts'

/** Waits, unless the connection closes first. Says whether it is still open. */
export function waitWhileOpen(
  connection: NodeJS.EventEmitter & { destroyed?: boolean },
  milliseconds: number,
  closeEvent = 'close',
): Promise<boolean> | boolean {
  if (milliseconds <= 0 || connection.destroyed) return !connection.destroyed
  return new Promise((resolve) => {
    const finish = (isOpen: boolean): void => {
      clearTimeout(timer)
      connection.off(closeEvent, onClose)
      resolve(isOpen)
    }
    const onClose = (): void => finish(false)
    // A timer may fire a millisecond early.
    const timer = setTimeout(finish, timerDelay(milliseconds + 1), true)
    connection.once(closeEvent, onClose)
  })
}
