(* K29's rule bounds the regret: Cauchy–Schwarz, and one step of the squared norm. *)
From Perfcal Require Export Definitions Laws.
From Perfcal Require Statements.

Lemma discriminant a b c : (forall t, 0 <= a * t ^ 2 + 2 * b * t + c) -> 0 <= a -> b ^ 2 <= a * c.
Proof.
  intros H [Ha| <-].
  - specialize (H (- b / a)). replace (_ + c) with ((a * c - b ^ 2) / a) in H by (field; lra).
    apply (Rmult_le_compat_r a) in H; [|lra].
    replace (_ / a * a) with (a * c - b ^ 2) in H by (field; lra). lra.
  - destruct (Req_dec b 0) as [->|Hb]; [lra|]. specialize (H (- (c + 1) / (2 * b))).
    replace (_ + c) with (-1) in H by (field; lra). lra.
Qed.

Lemma cauchy_schwarz {I} (u v : I -> R) l :
  sum (fun i => u i * v i) l ^ 2 <= sum (fun i => u i ^ 2) l * sum (fun i => v i ^ 2) l.
Proof.
  apply discriminant; [|apply sum_squares]. intros t.
  replace (_ + _) with (sum (fun i => (t * u i + v i) ^ 2) l); [apply sum_squares|].
  induction l; cbn [sum]; [|rewrite IHl]; ring.
Qed.

Lemma root_bound v B V : 0 <= B -> v ^ 2 <= B ^ 2 * V -> Rabs v <= B * sqrt V.
Proof.
  intros HB H. rewrite <- (sqrt_pow2 B), <- sqrt_mult_alt, <- sqrt_Rsqr_abs by nra.
  apply sqrt_le_1_alt. unfold Rsqr. lra.
Qed.

Section Kernels.
  Context {Z} (k : Z -> Z -> R) (K : is_kernel k).

  Lemma cross_symmetric l m : at_points (spanned k l) m = at_points (spanned k m) l.
  Proof.
    unfold spanned, at_points. erewrite sum_ext by (intros; symmetry; apply sum_scale).
    rewrite sum_swap. apply sum_ext. intros b. rewrite <- sum_scale. apply sum_ext. intros a.
    rewrite (proj1 K). ring.
  Qed.

  Lemma norm_of_union l m :
    squared_norm k (l ++ m) = squared_norm k l + 2 * at_points (spanned k m) l + squared_norm k m.
  Proof.
    unfold squared_norm. unfold at_points at 1. rewrite sum_app.
    fold (at_points (spanned k (l ++ m)) l) (at_points (spanned k (l ++ m)) m).
    rewrite !(cross_symmetric (l ++ m)). unfold at_points at 1 2. rewrite !sum_app.
    pose proof (cross_symmetric l m). unfold at_points in *. lra.
  Qed.

  Lemma spanned_has_its_norm l : norm_at_most k (spanned k l) (sqrt (squared_norm k l)).
  Proof.
    split; [apply sqrt_pos|]. intros m. rewrite pow2_sqrt, Rmult_comm by apply K.
    apply discriminant; [|apply K]. intros t. set (tm := map (fun a => (t * fst a, snd a)) m).
    assert (scaled : forall f, at_points f tm = t * at_points f m).
    { intros f. unfold at_points, tm. rewrite sum_map, <- sum_scale. apply sum_ext. simpl.
      intros; ring. }
    pose proof (proj2 K (tm ++ l)) as H. rewrite norm_of_union in H. unfold squared_norm in *.
    rewrite !scaled, cross_symmetric, scaled in H. lra.
  Qed.

  Lemma diagonal_nonneg z : 0 <= k z z.
  Proof. pose proof (proj2 K [(1, z)]) as H. compute in H. lra. Qed.
End Kernels.

Section Rounds.
  Context {X} (k : Kernel X) (K : is_kernel k).

  Lemma regret_at_points (f : Test X) h :
    at_points f (map (fun r => (residual r, point r)) h) = regret f h.
  Proof. unfold at_points. now rewrite sum_map. Qed.

  Lemma N_step r h : N_of k (r :: h) =
    N_of k h + 2 * residual r * S_of k h (features r) (forecast r)
      + k (point r) (point r) * residual r ^ 2.
  Proof.
    unfold N_of. cbn [map]. change (?a :: map ?f h) with ([a] ++ map f h).
    rewrite (norm_of_union k K).
    unfold squared_norm at 1. unfold at_points at 1 2. cbn [sum fst snd]. unfold spanned.
    rewrite regret_at_points. unfold at_points, S_of. cbn [sum fst snd]. fold (point r). ring.
  Qed.

  Lemma gain_within_defect (r : Round X) s : residual r * s <= defect (forecast r) s.
  Proof. unfold residual, defect, Rmax. pose proof (in_unit (outcome r)). destruct Rle_dec; nra.
  Qed.

  Lemma sum_next (tau : nat -> R) n : sum tau (seq 0 (S n)) = sum tau (seq 0 n) + tau n.
  Proof. rewrite seq_S, sum_app. simpl. ring. Qed.
End Rounds.

Theorem prop_1_approximate : Statements.prop_1_approximate.
Proof.
  intros X k tau h K. induction h as [|r h IH]; [compute; lra|]. intros [now before].
  rewrite (N_step k K). cbn [length]. rewrite sum_next. cbn [sum].
  pose proof (gain_within_defect r (S_of k h (features r) (forecast r))). specialize (IH before).
  lra.
Qed.

Theorem k29star : Statements.k29star.
Proof.
  intros X k tau h K. induction h as [|r h IH]; [compute; lra|]. intros [now before].
  rewrite (N_step k K). cbn [length]. rewrite sum_next. cbn [sum].
  pose proof (gain_within_defect r (S_star k h (features r) (forecast r))) as gain.
  specialize (IH before). unfold S_star at 1 in gain. fold (point r) in gain.
  assert (0 <= k (point r) (point r) * (outcome r * (1 - outcome r))).
  { pose proof (in_unit (outcome r)). apply Rmult_le_pos; [now apply diagonal_nonneg | nra]. }
  unfold residual in *. lra.
Qed.

Lemma rule_has_no_defect S p : k29_rule S p -> defect p (S p) <= 0.
Proof.
  intros (one & zero & root). apply Rmax_lub;
  (destruct (Rle_lt_dec 0 (S 1)) as [H|H]; [rewrite (one H); lra|]);
  (destruct (Rle_lt_dec (S 0) 0) as [G|G]; [rewrite (zero H G) | rewrite (root H G)]; lra).
Qed.

Theorem prop_1 : Statements.prop_1.
Proof.
  intros X k A K rule. split; [now apply spanned_has_its_norm|]. intros f B h [HB norm] played.
  assert (kept : defects_within (S_of k) (fun _ => 0) h).
  { induction h as [|r h IH]; [exact I|]. destruct played as [now before]. split; [|now apply IH].
    rewrite now. apply rule_has_no_defect, rule. }
  apply prop_1_approximate in kept; [|exact K]. rewrite sum_constant in kept.
  apply root_bound; [exact HB|]. rewrite <- regret_at_points. eapply Rle_trans; [apply norm|].
  apply Rmult_le_compat_l; [nra|]. unfold N_of in kept. lra.
Qed.

Lemma k29_regret {X} (k : Kernel X) A f B most : is_kernel k -> is_k29 k A -> norm_at_most k f B ->
  (forall r, k (point r) (point r) <= most) -> has_regret A f (fun T => B * sqrt (INR T * most)).
Proof.
  intros K rule norm diagonal h played.
  eapply Rle_trans; [apply (prop_1 X k A K rule); eassumption|].
  apply Rmult_le_compat_l; [apply norm|]. apply sqrt_le_1_alt. fold (count h).
  rewrite <- sum_constant.
  apply sum_le. intros r _. specialize (diagonal r). pose proof (diagonal_nonneg k K (point r)).
  assert (residual r ^ 2 <= 1); [|nra].
  unfold residual. pose proof (in_unit (outcome r)). pose proof (in_unit (forecast r)). nra.
Qed.
