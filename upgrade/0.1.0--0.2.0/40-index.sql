
-- More key types for the index

CREATE OPERATOR CLASS interval_ops DEFAULT FOR TYPE pg_catalog.interval USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS interval_ops USING detmphf IS 'equality of interval';
COMMENT ON OPERATOR FAMILY interval_ops USING detmphf IS 'equality of interval';

CREATE OPERATOR CLASS money_ops DEFAULT FOR TYPE pg_catalog.money USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS money_ops USING detmphf IS 'equality of money';
COMMENT ON OPERATOR FAMILY money_ops USING detmphf IS 'equality of money';

CREATE OPERATOR CLASS macaddr8_ops DEFAULT FOR TYPE pg_catalog.macaddr8 USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS macaddr8_ops USING detmphf IS 'equality of macaddr8';
COMMENT ON OPERATOR FAMILY macaddr8_ops USING detmphf IS 'equality of macaddr8';
