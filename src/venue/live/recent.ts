/** The newest items of an endless series, oldest first. */
export class Recent<Item> {
  readonly #items: Array<Item> = []

  constructor(readonly capacity: number) {}

  add(item: Item): void {
    if (this.#items.push(item) >= 2 * this.capacity) this.#items.splice(0, this.capacity)
  }

  all(): ReadonlyArray<Item> {
    return this.#items.slice(-this.capacity)
  }
}
