/** Best first: a profile's `address` can be its signing key, while its proxy wallet is what trades. */
export const WALLET_COLUMNS: ReadonlyArray<string> = [
  ...["proxywallet", "proxywalletaddress", "proxyaddress", "walletaddress", "address", "wallet", "walletid", "addr"],
  ...["traderaddress", "useraddress", "whaleaddress", "userid", "addresses", "wallets", "profileurl"]
]

export const LABEL_COLUMNS: ReadonlyArray<string> = [
  ...["label", "alias", "nickname", "name", "displayname", "username", "walletname", "tradername", "pseudonym"],
  ...["trader", "whale", "user"]
]

/** These name the wallets only in a list that has no address. Anywhere else they are labels. */
export const NAME_COLUMNS: ReadonlyArray<string> = ["username", "usernames", "handle"]

/** An address stands alone: it is not the start of a hash, or of a default user name. */
export const ADDRESS = /(?<![0-9a-z])0x[0-9a-f]{40}(?![0-9a-z]|-\d)/gi

export const hasAddress = (text: string): boolean => text.search(ADDRESS) !== -1

export const asName = (cell: string): string => (/^@|\//.test(cell) ? cell : `@${cell}`)
