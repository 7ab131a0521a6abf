-- Dropped by the user, not by discovery, which therefore never takes it up again.
alter table wallets add column removed boolean not null default false;
